import type { Context } from 'koa';

import { basePathOf } from '../../issuer.ts';
import type { Runtime } from '../../registry/runtime.ts';

export type Browser = Pick<Context, 'cookies' | 'append'>;

/** `__Host-` keeps a sibling domain from planting a session, and is allowed only for the path `/`. */
function cookieOf(issuer: string, stem: string): { name: string; attributes: string } {
  const path = basePathOf(issuer) || '/';
  const secure = issuer.startsWith('https:');
  const prefix = path === '/' ? '__Host-' : '__Secure-';
  return {
    name: `${secure ? prefix : ''}${stem}`,
    attributes: `Path=${path}; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`,
  };
}

export function setCookie(
  { rules }: Runtime,
  browser: Browser,
  stem: string,
  value: string,
  maxAge: number,
): void {
  const { name, attributes } = cookieOf(rules.issuer, stem);
  browser.append('Set-Cookie', `${name}=${value}; Max-Age=${maxAge}; ${attributes}`);
}

export function cookieIn({ rules }: Runtime, { cookies }: Browser, stem: string): string | undefined {
  return cookies.get(cookieOf(rules.issuer, stem).name, { signed: false });
}
