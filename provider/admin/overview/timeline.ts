import { z } from 'zod';

import { selectEvents, type RecordedEvent } from '../../../adapters/postgres/audit-events.ts';
import { findRequest, type RequestState } from '../../../adapters/postgres/requests.ts';
import { approverView, approverViewSchema } from '../../approvals/requests/approver-view.ts';
import { stateOf } from '../../approvals/requests/life-cycle.ts';
import { orNotFound } from '../../refusal.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { eventSchema } from './events.ts';

const MOST_EVENTS = 500;

export const timelineSchema = approverViewSchema.extend({
  state: z.string(),
  end_reason: z.string().nullable(),
  timeline: z.array(eventSchema.pick({ at: true, type: true, actor: true, user_id: true, detail: true })),
});

export type Timeline = ReturnType<typeof approverView> & {
  state: RequestState;
  end_reason: string | null;
  timeline: Pick<RecordedEvent, 'at' | 'type' | 'actor' | 'user_id' | 'detail'>[];
};

/** A request and all that has happened to it, for an admin: who was told by what, or why nobody was. */
export async function requestWithTimeline({ db }: Runtime, id: string): Promise<Timeline> {
  const request = orNotFound(await findRequest(db, id), 'request');
  const { items } = await selectEvents(db, { limit: MOST_EVENTS }, { request_id: id });
  const timeline = items.map(({ at, type, actor, user_id, detail }) => ({
    at,
    type,
    actor,
    user_id,
    detail,
  }));
  return { ...approverView(request), state: stateOf(request), end_reason: request.end_reason, timeline };
}
