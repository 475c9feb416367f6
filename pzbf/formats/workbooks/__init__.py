"""The cells of a workbook, as text: Excel's .xlsx, .xlsb and .xls, or OpenDocument's .ods."""
