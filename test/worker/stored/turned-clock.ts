/**
 * Starts a Worker's clock at `start`, whatever the real date is, so that nothing in a fixture has expired. The result
 * wraps a Durable Object's class, so that its alarms still ring on time.
 */
export function turnClockTo(start: number) {
  const realNow = Date.now;
  let lead: number | undefined;
  // The real clock reads 0 while modules load, so the difference is taken at its first true reading.
  const offset = () => {
    if (lead === undefined && realNow() > 0) lead = realNow() - start;
    return lead ?? 0;
  };
  Date.now = () => realNow() - offset();
  globalThis.Date = new Proxy(Date, {
    construct: (RealDate, values) => Reflect.construct(RealDate, values.length > 0 ? values : [Date.now()]),
  });
  return (Base) =>
    class extends Base {
      constructor(state: DurableObjectState, bindings) {
        const { storage } = state;
        const [getAlarm, setAlarm] = [storage.getAlarm.bind(storage), storage.setAlarm.bind(storage)];
        storage.setAlarm = (time: number) => setAlarm(time + offset());
        storage.getAlarm = () => getAlarm().then((time) => time && time - offset());
        super(state, bindings);
      }
    };
}
