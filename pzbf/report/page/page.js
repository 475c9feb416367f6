// Draws each chart from its JSON, and fits it to the screen or the paper.
"use strict";

const charts = [...document.querySelectorAll(".chart")];
const touch = matchMedia("(pointer: coarse)").matches;

// The legend stands under the panels, whose height stays the same however many lines it takes.
function fit(chart) {
  const panels = parseInt(chart.dataset.height);
  if (chart.layout.width !== chart.clientWidth) {
    Plotly.relayout(chart, { width: chart.clientWidth, height: 4000 });
  }
  const legend = Math.ceil(chart.querySelector(".infolayer .legend .bg")?.getAttribute("height") ?? 0);
  const ticks = chart.querySelector(".xaxislayer-above")?.getBBox().height ?? 0;
  const below = legend + Math.ceil(ticks) + 50;
  return Plotly.relayout(chart, { height: panels + below, "margin.b": below });
}

function draw(chart) {
  if (chart.data) return undefined;
  const { data, layout, panels } = JSON.parse(document.getElementById(chart.dataset.source).textContent);
  chart.dataset.height = 90 + 210 * panels;
  Object.assign(layout, {
    width: chart.clientWidth,
    height: 4000,
    margin: { l: 56, r: 14, t: 10, b: 3000 },
    font: { family: getComputedStyle(chart).fontFamily, size: 12, color: "#1c1c1c" },
    showlegend: true,
    legend: { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom", tracegroupgap: 0, maxheight: 4000 },
    hoverlabel: { bgcolor: "#fff", align: "left", font: { color: "#1c1c1c", size: 12 } },
    dragmode: touch ? false : "zoom", // a finger must scroll the page
  });
  Plotly.newPlot(chart, data, layout, { displayModeBar: false, showTips: false, typesetMath: false });
  return fit(chart);
}

let folded = [];
addEventListener("beforeprint", () => {
  charts.forEach(draw);
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => charts.filter((c) => c.data && c.layout.width !== c.clientWidth).forEach(fit), 150);
});

(async () => {
  for (const chart of charts) {
    await draw(chart);
    await new Promise((resume) => setTimeout(resume)); // the page stays alive between charts
  }
  document.body.dataset.ready = "true";
})();
