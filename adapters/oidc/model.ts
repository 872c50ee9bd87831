import type { Adapter } from 'oidc-provider';

/** An adapter from the methods that a model uses. Any other call is a fault, and fails instead of passing. */
export function modelAdapter(model: string, methods: Partial<Adapter>): Adapter {
  const unsupported = (method: string) => (): Promise<never> =>
    Promise.reject(new Error(`the ${model} adapter does not support ${method}`));
  return {
    upsert: unsupported('upsert'),
    find: unsupported('find'),
    findByUid: unsupported('findByUid'),
    findByUserCode: unsupported('findByUserCode'),
    consume: unsupported('consume'),
    destroy: unsupported('destroy'),
    revokeByGrantId: unsupported('revokeByGrantId'),
    ...methods,
  };
}

export function epochSeconds(date = new Date()): number {
  return Math.floor(date.getTime() / 1000);
}
