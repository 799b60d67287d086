/** The test problem of the integrator papers, cut at r = 15. */
export const WOODS_SAXON = {
  potential: '-50/(1+exp((r-7)/0.6)) + 50*exp((r-7)/0.6)/(0.6*(1+exp((r-7)/0.6))^2)',
  rMax: 15,
} as const;
