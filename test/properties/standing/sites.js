import { run } from '../../support/server.js';
import { provision } from '../../support/stores.js';
import { trialIn } from './trial.js';
import { worldOn } from './world.js';

/** Few enough to stay under the limits on actions on pages, and on wrong credentials. */
const TRIALS_ON_A_SERVER = 50;

/** Gives the function that runs one trial. Trials take turns in one world, and a failed one leaves it to nobody. */
export function trialsFor(test) {
  let site;

  async function open() {
    const stores = await provision();
    site = { stores, trials: 0 };
    site.server = await run({
      ...stores.settings,
      COUNTERSIGN_PROMPTS_PER_MINUTE: 1_000_000,
      COUNTERSIGN_LOG_LEVEL: 'error',
    });
    site.world = await worldOn(site.server);
  }

  async function close() {
    const { server, stores } = site ?? {};
    site = undefined;
    await server?.close();
    await stores?.discard();
  }

  test.after.always(close);
  return async (body, reached = () => {}) => {
    if (site?.trials >= TRIALS_ON_A_SERVER) await close();
    try {
      if (!site) await open();
      site.trials++;
      const trial = trialIn(site.world, reached);
      await body(trial, site.world);
      await trial.undoAndFinish();
    } catch (error) {
      await close();
      throw error;
    }
  };
}
