/**
 * Sets this process's clock back until the test ends, and lets it run on from there. The embedded Postgres reads
 * the same clock, so nothing in a data folder expires, and no row has to be changed before the server opens it.
 */
export function setClockFor(t, time) {
  const TrueDate = Date;
  const behind = TrueDate.now() - TrueDate.parse(time);
  const now = () => TrueDate.now() - behind;
  globalThis.Date = new Proxy(TrueDate, {
    construct: (target, values, newTarget) =>
      Reflect.construct(target, values.length > 0 ? values : [now()], newTarget),
    get: (target, name) => (name === 'now' ? now : target[name]),
  });
  t.teardown(() => (globalThis.Date = TrueDate));
}
