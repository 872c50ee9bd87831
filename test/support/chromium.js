import { findProgram } from './programs.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

const { TEST_CHROMIUM } = process.env;

/** The full path of the browser that TEST_CHROMIUM names, else of the first on PATH. Undefined without one. */
export const findChromium = () =>
  (TEST_CHROMIUM ? [TEST_CHROMIUM] : NAMES).map((name) => findProgram(name)).find(Boolean);

/** Chromium without its windows and toolbars, which are a third of what a browser test costs. */
const findHeadlessShell = () => findProgram('chromium-headless-shell');

/** For a test that needs neither push nor installing. CI's run on real servers keeps to the whole browser. */
export const findLightestChromium = () =>
  (!TEST_CHROMIUM && !process.env.TEST_PART && findHeadlessShell()) || findChromium();
