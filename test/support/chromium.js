import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function firstProgram(names) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const placesOf = (name) =>
    name === basename(name) ? folders.map((folder) => resolve(folder, name)) : [resolve(name)];
  return names.flatMap(placesOf).find(isProgram);
}

const { TEST_CHROMIUM } = process.env;

/** The full path of the browser that TEST_CHROMIUM names, else of the first on PATH. Undefined without one. */
export const findChromium = () => firstProgram(TEST_CHROMIUM ? [TEST_CHROMIUM] : NAMES);

/** Chromium without its windows and toolbars, which are a third of what a browser test costs. */
const findHeadlessShell = () => firstProgram(['chromium-headless-shell']);

/** For a test that needs neither push nor installing. CI's run on real servers keeps to the whole browser. */
export const findLightestChromium = () =>
  (!TEST_CHROMIUM && !process.env.TEST_PART && findHeadlessShell()) || findChromium();
