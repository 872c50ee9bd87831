/** An issuer may end in a slash, and must keep it. This is its form for comparing, and for appending a path. */
export function withoutSlash(url: string): string {
  return url.replace(/\/$/, '');
}
