import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';

import { basicCredentials } from '../../adapters/oidc/basic-credentials.ts';
import type { Metrics } from '../../provider/admin/upkeep/metrics.ts';
import { preferredWait } from '../../provider/approvals/requests/waiting.ts';
import { basePathOf } from '../../provider/issuer.ts';
import { slowDownText } from '../../provider/protocols/ciba/pacing.ts';
import { quickPolls, type Poll } from '../../provider/protocols/ciba/quick-polls.ts';
import { callAt, OAUTH_PATHS } from '../../provider/protocols/dialects/aliases.ts';
import { PENDING_TEXT } from '../../provider/protocols/oidc/library-internals.ts';
import { ROUTES } from '../../provider/protocols/oidc/routes.ts';
import { CIBA_GRANT } from '../../provider/registry/clients/client.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { readAhead } from '../http/json-body.ts';
import { identify } from '../http/request-log.ts';

const LONGEST_BODY = 1024;
const FORM = /^application\/x-www-form-urlencoded(; ?charset=utf-8)?$/i;
const BASIC = /^Basic (?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const FIELDS = ['grant_type', 'auth_req_id', 'client_id', 'client_secret'];
const UNUSUAL_HEADERS = [
  'dpop',
  'origin',
  'content-encoding',
  'oauth-client-attestation',
  'oauth-client-attestation-pop',
];

const isUsual = ({ method, headers }: IncomingMessage): boolean =>
  method === 'POST' &&
  Number(headers['content-length']) <= LONGEST_BODY &&
  FORM.test(headers['content-type'] ?? '') &&
  UNUSUAL_HEADERS.every((name) => headers[name] === undefined);

/** Undefined for anything but a poll in its plainest form, with one secret. */
function pollIn({ headers }: IncomingMessage, body: Buffer, response: ServerResponse): Poll | undefined {
  const form = new URLSearchParams(body.toString());
  const values = FIELDS.map((name) => form.get(name));
  const [grant, authReqId, id, secret] = values;
  if (grant !== CIBA_GRANT || !authReqId || form.size !== values.filter(Boolean).length) return undefined;

  const { authorization, prefer = '' } = headers;
  const rest = { authReqId, response, wait: preferredWait(String(prefer)) };
  if (authorization === undefined) return id && secret ? { clientId: id, secret, ...rest } : undefined;
  const basic = !secret && BASIC.test(authorization) && basicCredentials(authorization);
  return basic && (id ?? basic.id) === basic.id
    ? { clientId: basic.id, secret: basic.secret, ...rest }
    : undefined;
}

/** Answers the polls of pending requests ahead of `standard`, which gets all else as it arrived. */
export function withShortCut(runtime: Runtime, metrics: Metrics, standard: RequestListener): RequestListener {
  const { rules, log } = runtime;
  const answerTo = quickPolls(runtime);
  const urls = new Set(
    OAUTH_PATHS.filter((path) => callAt(path)?.route === 'token').map(
      (path) => basePathOf(rules.issuer) + path,
    ),
  );

  async function handle(request: IncomingMessage, response: ServerResponse, body: Buffer): Promise<boolean> {
    const started = performance.now();
    const poll = pollIn(request, body, response);
    if (!poll) return false;
    const { error, waited } = await answerTo(poll);
    if (waited !== undefined) response.setHeader('Preference-Applied', `wait=${waited}`);
    if (!error) return false;

    const { headers, ...ids } = identify(request);
    const early = error === 'slow_down';
    const error_description = early ? slowDownText(rules) : PENDING_TEXT;
    const text = JSON.stringify({ error, error_description, trace_id: ids.trace_id });
    headers['Content-Type'] = 'application/json; charset=utf-8';
    headers['Content-Length'] = String(text.length);
    headers['Cache-Control'] = 'no-store';
    headers['Access-Control-Allow-Origin'] = '*';
    headers['Access-Control-Expose-Headers'] = 'WWW-Authenticate';
    headers.Vary = 'Origin';
    if (early) headers['Retry-After'] = String(rules.pollInterval);
    response.writeHead(400, headers).end(text);

    const notes = { route: ROUTES.token, client_id: poll.clientId, error };
    const elapsed = performance.now() - started;
    metrics.answered('POST', 400, notes, elapsed / 1000);
    const level = early ? 'info' : 'debug';
    if (log.isLevelEnabled(level))
      log[level]({ ...ids, method: 'POST', status: 400, ms: Math.round(elapsed), ...notes }, 'request');
    return true;
  }

  return (request, response) => {
    if (!urls.has(request.url ?? '') || !isUsual(request)) {
      standard(request, response);
      return;
    }
    const chunks: Buffer[] = [];
    const handOver = (outcome: Buffer | Error): void => {
      readAhead(request, outcome);
      standard(request, response);
    };
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', () => {
      const body = Buffer.concat(chunks.splice(0));
      // A store that has failed is not waited for a second time.
      handle(request, response, body).then((answered) => answered || handOver(body), handOver);
    });
  };
}
