// Numbers as a journal prints them.
import type { RunReport } from 'numerov';

const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';

export function rounded(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

export function numeral(value: number, digits = 6): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', '∞').replace('-', '−');
  const size = Math.abs(value);
  if (value === 0 || (size >= 1e-3 && size < 1e7)) return String(rounded(value, digits)).replace('-', '−');
  const [mantissa, exponent] = rounded(value, digits).toExponential().split('e');
  const power = exponent.replace('+', '').replace(/./g, (digit) => SUPERSCRIPTS[Number(digit)] ?? '⁻');
  return `${mantissa.replace('-', '−')}×10${power}`;
}

export function counted(count: number): string {
  return count.toLocaleString('en');
}

export function duration(seconds: number): string {
  return seconds < 1 ? `${rounded(1000 * seconds, 2)} ms` : `${rounded(seconds, 2)} s`;
}

export const BACKEND_NAMES = { webgpu: 'WebGPU', gpujs: 'gpu.js', cpu: 'CPU', reference: 'Reference' } as const;

export function runLine({ backend, device, precision, seconds, verification }: RunReport): string {
  const difference = verification
    ? `difference from the CPU’s f64 reference: ${numeral(verification.maxError, 2)}`
    : backend === 'reference'
      ? 'this is the CPU’s f64 reference'
      : 'not compared with the reference';
  return `${BACKEND_NAMES[backend]} (${device}), ${precision} · ${duration(seconds)} · ${difference}`;
}
