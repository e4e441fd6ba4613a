/**
 * Makes a Worker live `milliseconds` in the past, so that nothing in a fixture has expired. The result wraps a Durable
 * Object's class, so that its alarms still ring on time.
 */
export function turnClockBack(milliseconds: number) {
  const realNow = Date.now;
  Date.now = () => realNow() - milliseconds;
  globalThis.Date = new Proxy(Date, {
    construct: (RealDate, values) => Reflect.construct(RealDate, values.length > 0 ? values : [Date.now()]),
  });
  return (Base) =>
    class extends Base {
      constructor(state: DurableObjectState, bindings) {
        const { storage } = state;
        const [getAlarm, setAlarm] = [storage.getAlarm.bind(storage), storage.setAlarm.bind(storage)];
        storage.setAlarm = (time: number) => setAlarm(time + milliseconds);
        storage.getAlarm = () => getAlarm().then((time) => time && time - milliseconds);
        super(state, bindings);
      }
    };
}
