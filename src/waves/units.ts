// The factor of -u'', given as it is or as ħ²/2m in named units (CODATA 2018).
import * as z from 'zod';
import { InputError } from '../errors.ts';
import { positive } from '../job/values.ts';

const [PLANCK, LIGHT, CHARGE, BOLTZMANN] = [6.62607015e-34, 299_792_458, 1.602176634e-19, 1.380649e-23];
const [ELECTRON_MASS, BOHR, AVOGADRO] = [9.1093837015e-31, 5.29177210903e-11, 6.02214076e23];
const HBAR = PLANCK / (2 * Math.PI);

/** The hartree is taken from its definition, so that atomic units give exactly 1/2m. */
const HARTREE = HBAR ** 2 / (ELECTRON_MASS * BOHR ** 2);

export const JOULES = {
  meV: 1e-3 * CHARGE,
  eV: CHARGE,
  MeV: 1e6 * CHARGE,
  hartree: HARTREE,
  rydberg: HARTREE / 2,
  'cm-1': 100 * PLANCK * LIGHT,
  K: BOLTZMANN,
  'kJ/mol': 1000 / AVOGADRO,
  'kcal/mol': 4184 / AVOGADRO,
} as const;
export const METRES = { angstrom: 1e-10, bohr: BOHR, nm: 1e-9, pm: 1e-12, fm: 1e-15 } as const;
const KILOGRAMS = { u: 1.6605390666e-27, me: ELECTRON_MASS, MeV: (1e6 * CHARGE) / LIGHT ** 2 } as const;

function nameIn<Name extends string>(sizes: Readonly<Record<Name, number>>): z.ZodEnum<{ [Key in Name]: Key }> {
  return z.enum(Object.keys(sizes) as Name[]);
}

export const unitsSchema = z.strictObject({
  energy: nameIn(JOULES).describe('of energies and the potential'),
  length: nameIn(METRES).describe('of lengths'),
  mass: nameIn(KILOGRAMS).describe('of the mass'),
});

export type Units = z.output<typeof unitsSchema>;

/** For a job's schema. `kineticOf` reads them. */
export const kineticFields = {
  kinetic: positive.optional().describe("the factor of -u'' (default: 1)"),
  mass: positive.optional().describe('the reduced mass: with units, it replaces kinetic'),
  units: unitsSchema.optional().describe('{ energy, length, mass }, for use with mass'),
};

export function kineticOf({ kinetic, mass, units }: { kinetic?: number; mass?: number; units?: Units }): number {
  if (mass === undefined) {
    if (units && kinetic === undefined) throw new InputError('mass is missing: units need the reduced mass.');
    return kinetic ?? 1;
  }
  if (kinetic !== undefined) throw new InputError('kinetic: found both kinetic and mass, but expected one of them.');
  if (!units) {
    throw new InputError('units is missing: mass needs them, as in { energy: "eV", length: "angstrom", mass: "u" }.');
  }
  return HBAR ** 2 / (2 * mass * KILOGRAMS[units.mass] * JOULES[units.energy] * METRES[units.length] ** 2);
}
