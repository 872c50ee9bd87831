import { because } from '../../events/reasons.ts';
import { Refusal } from '../../refusal.ts';

export const noLongerStands = (reason: string): Refusal =>
  because('approval_fallen', new Refusal('gone', `this approval no longer stands, because ${reason}`), {
    detail: { reason },
  });
