import { runGroup } from '../support/take-turns.js';

await runGroup('starts');
