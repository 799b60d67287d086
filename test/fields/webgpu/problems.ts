export const square = { x: [0, 1], y: [0, 1] };

/** The gas-liquid reaction of Al-Sultani and Boglaev (2019). */
export const gasLiquid = (cells, more = {}) => ({
  domain: square,
  cells,
  probes: [[0.5, 0.5]],
  unknowns: {
    gas: { source: '(1 - gas) * liquid', boundary: 0, lower: 0, upper: 1 },
    liquid: { diffusion: 0.1, source: '-(1 - gas) * liquid', boundary: 1, lower: 0, upper: 1 },
  },
  ...more,
});

/** Its discrete solution at the centre, by cells, from an independent Newton iteration in f64. Good to 1e-12. */
export const GAS_LIQUID_CENTRE = {
  8: { gas: 0.045187353382873, liquid: 0.54812646617127 },
  32: { gas: 0.045848730999177, liquid: 0.541512690008226 },
  64: { gas: 0.045882742446453, liquid: 0.541172575535468 },
  128: { gas: 0.045891260017156, liquid: 0.541087399828437 },
  256: { gas: 0.045893390331962, liquid: 0.541066096680383 },
};
