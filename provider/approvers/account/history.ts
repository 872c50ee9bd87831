import { z } from 'zod';

import { accountEventsOf } from '../../../adapters/postgres/account-events.ts';
import { pageRequest } from '../../input/fields.ts';
import { parse } from '../../input/parse.ts';
import type { Runtime } from '../../registry/runtime.ts';
import { actorInWords } from '../notices/actor-words.ts';
import type { Session } from '../sign-in/sessions.ts';
import { sentenceOf } from './history-words.ts';

const PAGE = 20;

export interface History {
  /** Newest first. */
  entries: { at: Date; sentence: string; fingerprint: string | undefined }[];
  /** Where the next page starts, if there is one. */
  older: string | undefined;
}

const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

export async function historyOf({ db }: Runtime, { user }: Session, query: unknown): Promise<History> {
  const { before } = parse(z.object({ before: pageRequest.shape.cursor }), query);
  const events = await accountEventsOf(db, user.id, PAGE + 1, before);
  const nameOf = async (actor: string, at: Date): Promise<string> =>
    actor === `user:${user.id}` ? 'you' : actorInWords(db, actor, at);

  const entries = events.slice(0, PAGE).map(async (event) => {
    const { at, actor, detail } = event;
    const issuer = text(detail.issued_by);
    const sentence = sentenceOf(event, await nameOf(actor, at), issuer && (await nameOf(issuer, at)));
    return { at, sentence, fingerprint: text(detail.fingerprint) };
  });
  return {
    entries: await Promise.all(entries),
    older: events.length > PAGE ? events[PAGE - 1]?.id : undefined,
  };
}
