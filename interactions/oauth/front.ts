import { IncomingMessage } from 'node:http';

import type { Context, Middleware } from 'koa';

import { notesOf, shareNotes } from '../../adapters/log.ts';
import { countPush } from '../../provider/protocols/code-flow/step-limit.ts';
import { callAt, type Call } from '../../provider/protocols/dialects/aliases.ts';
import { formOf, normalise } from '../../provider/protocols/dialects/normalise.ts';
import { standardAuthorization } from '../../provider/protocols/dialects/basic-header.ts';
import { calledAs } from '../../provider/protocols/oidc/library-internals.ts';
import type { CurrentLibrary, Library } from '../../provider/protocols/oidc/library.ts';
import { ROUTES } from '../../provider/protocols/oidc/routes.ts';
import type { Runtime } from '../../provider/registry/runtime.ts';
import { readJson } from '../http/json-body.ts';
import { protect } from '../pages/layout.ts';
import type { Site } from '../pages/site.ts';
import { answerOAuthError } from './errors.ts';
import { FORM, readForm } from './form-body.ts';

const PUSH = 'pushed_authorization_request';
const FOR_CLIENTS: readonly string[] = [
  'backchannel_authentication',
  'token',
  'introspection',
  'revocation',
  PUSH,
];
const TAKE_JSON: readonly string[] = ['token', 'revocation'];

/** Undefined for a body of another type, which the library refuses. */
async function readParameters(ctx: Context, { route }: Call): Promise<URLSearchParams | undefined> {
  if (ctx.is('json') && TAKE_JSON.includes(route)) return formOf(await readJson(ctx));
  return readForm(ctx);
}

/** The library reads its request as a stream, so it is given a new one on the same connection. */
function withBody(original: IncomingMessage, form: URLSearchParams): IncomingMessage {
  const body = Buffer.from(form.toString());
  const { method, url, httpVersion, httpVersionMajor, httpVersionMinor } = original;
  const headers = {
    ...original.headers,
    'content-type': FORM,
    'content-length': String(body.length),
    'transfer-encoding': undefined,
  };
  const request = Object.assign(new IncomingMessage(original.socket), {
    method,
    url,
    httpVersion,
    httpVersionMajor,
    httpVersionMinor,
    headers,
    complete: true,
  });
  request.push(body);
  request.push(null);
  shareNotes(original, request);
  return request;
}

/** Hands all that is left to the library: at its own path, and in the standard's spelling. */
export function oauthFront(runtime: Runtime, currentLibrary: CurrentLibrary, site: Site): Middleware {
  return async (ctx) => {
    const call = callAt(ctx.path);
    if (call) notesOf(ctx.req).route = ctx.path = ROUTES[call.route];

    let request = ctx.req;
    let library: Library;
    try {
      const form =
        call && ctx.method === 'POST' && FOR_CLIENTS.includes(call.route)
          ? await readParameters(ctx, call)
          : undefined;
      library = await currentLibrary(ctx.path.startsWith('/.well-known/') ? 'lastKnown' : 'current');
      if (call && form) {
        const { headers } = ctx.req;
        headers.authorization &&= await standardAuthorization(runtime, headers.authorization, form);
        if (call.route === PUSH) await countPush(runtime, ctx.ip, form);
        else await normalise(library, call, form, ctx.get('Authorization'));
        request = withBody(request, form);
      }
    } catch (fault) {
      answerOAuthError(ctx, fault);
      return;
    }

    if (call) calledAs(request, call);
    // The library has self-sending forms of its own, and adds their script's hash to this policy.
    if (request === ctx.req) protect(ctx, site);
    ctx.respond = false;
    await library.handle(request, ctx.res);
    // It stops reading at its limit, and a caller that is still writing would never get to the answer.
    ctx.req.resume();
  };
}
