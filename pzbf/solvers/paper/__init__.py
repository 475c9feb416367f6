"""The paper's Algorithm 1, on CVXPY and Clarabel."""
