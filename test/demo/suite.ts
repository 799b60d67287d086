import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { startSite } from './site.ts';

/** One site for a file of tests, each of which fails on any console error or outside request. */
export function useSite() {
  const site = {};
  beforeAll(async () => {
    Object.assign(site, await startSite());
  });
  afterEach(async () => {
    await site.closePages();
    expect(site.problems.splice(0)).toEqual([]);
  });
  afterAll(() => site.close?.());
  return site;
}
