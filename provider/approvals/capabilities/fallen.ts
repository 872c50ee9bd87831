import { Refusal } from '../../refusal.ts';

export const noLongerStands = (reason: string): Refusal =>
  new Refusal('gone', `this approval no longer stands, because ${reason}`);
