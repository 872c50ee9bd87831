import type { Middleware } from 'koa';

import type { Collection } from '../../provider/collection.ts';
import { withoutSlash } from '../../provider/issuer.ts';
import { listEvents } from '../../provider/ledger/events.ts';
import type { Runtime } from '../../provider/runtime.ts';
import { idIn, jsonApi, type ApiRouter } from '../http/json-api.ts';
import { readJson } from '../http/json-body.ts';

const PREFIX = '/admin/api';

function addCollection(router: ApiRouter, name: string, collection: Collection, issuer: string): void {
  router.post(`/${name}`, async (ctx) => {
    const { id, created } = await collection.create(ctx.state.caller.actor, await readJson(ctx));
    ctx.status = 201;
    ctx.set('Location', new URL(`${withoutSlash(issuer)}${PREFIX}/${name}/${encodeURIComponent(id)}`).href);
    ctx.body = created;
  });

  router.get(`/${name}`, async (ctx) => {
    ctx.body = await collection.list(ctx.query);
  });

  router.get(`/${name}/:id`, async (ctx) => {
    ctx.body = await collection.read(idIn(ctx));
  });

  router.patch(`/${name}/:id`, async (ctx) => {
    ctx.body = await collection.update(ctx.state.caller.actor, idIn(ctx), await readJson(ctx));
  });

  router.delete(`/${name}/:id`, async (ctx) => {
    await collection.remove(ctx.state.caller.actor, idIn(ctx));
    ctx.status = 204;
  });
}

export function adminApi(runtime: Runtime, collections: Record<string, Collection>): Middleware {
  return jsonApi(runtime, { prefix: PREFIX, scope: 'admin' }, (router) => {
    for (const [name, collection] of Object.entries(collections)) {
      addCollection(router, name, collection, runtime.rules.issuer);
    }
    router.get('/audit-events', async (ctx) => {
      ctx.body = await listEvents(runtime, ctx.query);
    });
  });
}
