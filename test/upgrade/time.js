/** Sets this process's clock, which then runs on. Libraries read Date themselves, so the portal's Clock is not enough. */
export function travelTo(time) {
  const RealDate = Date;
  const offset = RealDate.parse(time) - RealDate.now();
  const now = () => RealDate.now() + offset;
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args, newTarget) =>
      Reflect.construct(target, args.length ? args : [now()], newTarget),
    get: (target, key) => (key === 'now' ? now : target[key]),
  });
  return () => void (globalThis.Date = RealDate);
}
