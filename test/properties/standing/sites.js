import { run } from '../../support/server.js';
import { provision } from '../../support/stores.js';
import { trialIn } from './trial.js';
import { worldOn } from './world.js';

/** A server limits actions on pages and wrong credentials by the minute, so a long search moves on to a new one. */
const LIMITED = [/passkey\]|code\]|revokeAccess/, /unauthenticated|invalid_token|(use|verify).*not_found/];
const isWorn = ({ story }) => LIMITED.some((kind) => story.filter((line) => kind.test(line)).length > 180);

/** Gives the function that runs one trial. Trials take turns in one world, and a failed one leaves it to nobody. */
export function trialsFor(test) {
  let site;

  async function open() {
    const stores = await provision();
    site = { stores, story: [] };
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
    if (site && isWorn(site)) await close();
    try {
      if (!site) await open();
      const trial = trialIn(site.world, reached);
      await body(trial, site.world);
      await trial.undoAndFinish();
      site.story.push(...trial.story);
    } catch (error) {
      await close();
      throw error;
    }
  };
}
