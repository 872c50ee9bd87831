import { unknown, type Value } from './values.ts';

export const MAX_STEPS = 100_000;
/** Throwing costs about as much as this many other steps. */
export const STEPS_PER_UNKNOWN = 25;

const CHARACTERS_PER_STEP = 32;

/** Counts work rather than time, so that the same request always gets the same answer. */
export class Budget {
  #left = MAX_STEPS;

  get exceeded(): boolean {
    return this.#left < 0;
  }

  /** For work that is already done. */
  record(steps: number): void {
    this.#left -= steps;
  }

  spend(steps: number): void {
    this.record(steps);
    if (this.exceeded) unknown('takes too many steps');
  }

  read(value: Value): void {
    if (typeof value === 'string') this.spend(Math.floor(value.length / CHARACTERS_PER_STEP));
  }
}
