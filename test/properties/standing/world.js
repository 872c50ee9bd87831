import assert from 'node:assert/strict';

import { send } from '../../support/callers.js';
import { authorization, walk } from '../../support/code-flow.js';
import { enrolled } from '../../support/person.js';
import { KINDS } from './cast.js';
import { identifierOf, recordsOn } from './records.js';

// The model's steps, over HTTP.

const ACTION = { action: 'deploy', params: { version: '1.2.3' } };

const SYNONYMS = { invalid_client: 'unauthenticated', slow_down: 'authorization_pending' };

function answerIn({ status, body, text }) {
  assert.ok(status < 500 && status !== 429, `${status} ${text}`);
  const code = status < 300 ? 'ok' : (body.code ?? body.error);
  return SYNONYMS[code] ?? code;
}

/** A 410 gives an agent the reason that the event gave. */
function answerAbout({ reason }, answer) {
  if (reason && answer.status === 410) assert.ok(answer.body.detail.includes(reason), answer.text);
  return answerIn(answer);
}

function fieldsOf(kind) {
  const { policy, resource, restricted, once } = KINDS[kind];
  const scope = ['openid', policy, restricted ? 'pay' : 'read', ...(once ? [] : ['offline_access'])];
  return { scope: scope.join(' '), resource: identifierOf(resource) };
}

export async function worldOn(server) {
  const records = await recordsOn(server);
  const { made, admin, browserOf } = records;
  const asAgent = (method, path, body) => server.json(made.agent.key, method, `/v1${path}`, body);
  const newestRequest = async () =>
    (await admin('GET', '/audit-events?order=newest&type=request.created&limit=1')).items[0].request_id;
  let held = [];
  let lastEvent;

  async function askInBrowser() {
    const { url, redeem } = authorization(server, made.shop, {
      ...fieldsOf('code'),
      prompt: 'login consent',
    });
    const { code, error, refusal } = await walk(await browserOf('owen'), url);
    if (code) held.push({ kind: 'code', redeemCode: () => redeem(code) });
    return refusal ? answerIn(refusal) : (error ?? 'ok');
  }

  async function ask(kind) {
    if (kind === 'code') return askInBrowser();
    const { asker, user, requester } = KINDS[kind];
    const answer = await (user
      ? server.ask(made[asker], { ...fieldsOf(kind), login_hint: user })
      : asAgent('POST', '/approval-requests', {
          ...ACTION,
          requestedBy: { system: 'ci', actorId: requester },
        }));
    if (answer.status < 300) {
      const id = answer.body.request?.id ?? (await newestRequest());
      held.push({ kind, id, authReqId: answer.body.auth_req_id });
    }
    return answerIn(answer);
  }

  async function voteByApp({ id }, user) {
    const body = { user, decision: 'approve' };
    const answer = await server.json(made.app.key, 'POST', `/authenticator/requests/${id}/decision`, body);
    return answer.status === 200 ? answer.body.status : answerIn(answer);
  }

  /** The ceremony comes first, so that only the signed vote is in a race. */
  async function readyPasskeyVote({ id }, person) {
    const browser = await browserOf(person);
    const path = `/approvals/${id}/approve`;
    const asked = await browser.post(path);
    return async () =>
      answerIn(asked.body.get ? await browser.post(path, browser.answer(asked.body)) : asked);
  }

  const clientOf = ({ kind }) => made[KINDS[kind].asker];

  async function present(verb, one) {
    const bound = one.kind === 'agent' ? ACTION : { audience: identifierOf('vault') };
    const answer = await send(server.url(`/v1/capabilities/${verb}`), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ token: one.token, ...bound }),
    });
    return answerAbout(one, answer);
  }

  /** Keeps the tokens of an answer, the access token under `name`. */
  function keep(one, name, answer) {
    const { access_token, capabilityToken, refresh_token } = answer.body;
    if (answer.status === 200) Object.assign(one, { [name]: access_token ?? capabilityToken, refresh_token });
    return answerAbout(one, answer);
  }

  function redemption(one) {
    if (one.kind === 'agent') return asAgent('POST', '/capabilities/exchange', { approvalRequestId: one.id });
    return one.redeemCode?.() ?? server.poll(clientOf(one), one.authReqId);
  }

  const refresh = (one, fields) => server.refresh(clientOf(one), one.refresh_token, fields);

  const doors = {
    vote: voteByApp,
    redeem: async (one) => keep(one, 'token', await redemption(one)),
    verify: (one) => present('verify', one),
    use: (one) => present('use', one),
    refresh: async (one) => keep(one, 'token', await refresh(one)),
    refreshForLess: async (one) =>
      keep(one, 'forUserinfo', await refresh(one, { scope: `openid ${KINDS[one.kind].policy}` })),
    userinfo: async (one) => answerIn(await server.userinfo(one.forUserinfo)),
    async introspect({ token }) {
      const answer = await server.form('/oauth/introspect', made.checker, { token });
      return answer.body.active === false ? 'inactive' : answerIn(answer);
    },
  };

  const changes = {
    set: records.set,
    rotate: records.rotate,
    addPasskey: (person) => enrolled(server, made[person]),
    revoke: (subject, name) =>
      subject === 'request'
        ? admin('POST', '/revocations', { request: held[name].id })
        : records.revoke(subject, name),
  };

  /** Those since the last call, each with the number of its approval. That of a code names no request. */
  async function newEvents() {
    const fresh = [];
    for (let cursor = ''; ;) {
      const { items, next_cursor } = await admin('GET', `/audit-events?order=newest&limit=30${cursor}`);
      const seen = items.findIndex(({ id }) => id === lastEvent);
      fresh.push(...(seen < 0 ? items : items.slice(0, seen)));
      if (seen >= 0 || !next_cursor) break;
      cursor = `&cursor=${next_cursor}`;
    }
    lastEvent = fresh[0]?.id ?? lastEvent;
    const placeOf = (requestId) => (requestId ? held.findIndex(({ id }) => id === requestId) : 'code');
    return fresh.map((event) => ({ ...event, at: placeOf(event.request_id) }));
  }

  return {
    /** Gives the function that sends a step, and gives its answer. */
    async ready([verb, first, second, third]) {
      if (verb === 'ask') return () => ask(first);
      if (third === 'passkey') return readyPasskeyVote(held[first], second);
      if (verb in doors) return () => doors[verb](held[first], second);
      if (verb in changes) return () => changes[verb](first, second).then(() => 'ok');
      const browser = await browserOf(first);
      return async () => answerIn(await browser.post('/account/revoke', { client_id: second }));
    },

    newEvents,
    idOf: records.idOf,
    roundTrip: () => send(server.url('/healthz')),

    async expectAgentToRead(at, reason) {
      held[at].reason = reason;
      const answer = await asAgent('GET', `/approval-requests/${held[at].id}`);
      if (answer.status === 200) assert.equal(answer.body.request.reason, reason);
    },

    /** Ends what is left, so that it gives no events in the next case. */
    async clear(askers) {
      for (const name of askers) await records.revoke(name === 'agent' ? 'api_key' : 'client', name);
      held = [];
      if (askers.size > 0) await newEvents();
    },
  };
}
