import type { Context } from 'koa';

import { groupTopic, inboxTopic } from '../../provider/approvals/requests/life-cycle.ts';
import { sessionIn, type Session } from '../../provider/approvers/sign-in/sessions.ts';
import { Refusal } from '../../provider/refusal.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';

/** Keeps proxies from closing the stream, and makes up for a wake-up that was lost. */
const LOOK_AGAIN_MS = 25_000;
const MOST_PER_USER = 20;

/** Server-sent events that only say "look again". The page then fetches itself, with every usual check. */
export function inboxEvents(runtime: Runtime): (ctx: Context, session: Session) => undefined {
  const streams = new Map<string, Set<() => void>>();
  runtime.stopping.addEventListener('abort', () =>
    streams.forEach((ofUser) => ofUser.forEach((end) => end())),
  );

  return (ctx, { user }) => {
    const ofUser = streams.get(user.id) ?? new Set();
    if (ofUser.size >= MOST_PER_USER)
      throw new Refusal('too_many_requests', `at most ${MOST_PER_USER} pages can stay up to date at once`);

    const { res } = ctx;
    ctx.respond = false;
    // A stream that ends at shutdown takes its connection with it, which would otherwise hold up the drain.
    res.writeHead(200, {
      'Content-Type': 'text/event-stream',
      'X-Accel-Buffering': 'no',
      Connection: 'close',
    });
    res.write('retry: 1000\ndata: changed\n\n');
    const end = (): void => void res.end();
    if (ctx.method === 'HEAD' || runtime.stopping.aborted || res.destroyed) {
      end();
      return;
    }

    function announce(): void {
      if (res.writableEnded) return;
      res.write('data: changed\n\n');
      sessionIn(runtime, ctx).then((session) => session ?? end(), end);
    }
    const timer = setInterval(announce, LOOK_AGAIN_MS);
    const listeners = [inboxTopic(user.id), ...user.groups.map(groupTopic)].map((topic) =>
      runtime.volatile.onWake(topic, announce),
    );
    streams.set(user.id, ofUser.add(end));
    res.once('close', () => {
      clearInterval(timer);
      for (const stopListening of listeners) stopListening();
      if (ofUser.delete(end) && ofUser.size === 0) streams.delete(user.id);
    });
  };
}
