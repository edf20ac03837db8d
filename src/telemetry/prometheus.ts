import { collectDefaultMetrics, Registry, type Metric } from 'prom-client';
import { measuresOf, type Measure, type Readings } from './measures.js';
import { BOUNDS } from './tally.js';

let ofProcess: Registry | undefined;

/** The text of `/metrics`. */
export async function prometheusText(readings: Readings): Promise<{ type: string; text: string }> {
  if (!ofProcess) {
    const register = (ofProcess = new Registry());
    collectDefaultMetrics({ register });
    // These are gauges named as counters, which promtool refuses.
    for (const kind of ['handles', 'requests', 'resources']) register.removeSingleMetric(`nodejs_active_${kind}_total`);
  }
  const registry = Registry.merge([ofProcess]);
  // The counting has been done, so the library is given finished values to print.
  for (const measure of await measuresOf(readings))
    registry.registerMetric({
      name: measure.name,
      get: () => ({ ...measure, values: valuesOf(measure) }),
    } as unknown as Metric);
  return { type: registry.contentType, text: await registry.metrics() };
}

function valuesOf(measure: Measure): object[] {
  if (measure.type !== 'histogram') return measure.points.map(([labels, value]) => ({ labels, value }));
  return measure.points.flatMap(([labels, { counts, seconds }]) => {
    let total = 0;
    const buckets = counts.map((count, index) => ({
      metricName: `${measure.name}_bucket`,
      labels: { ...labels, le: BOUNDS[index] ?? '+Inf' },
      value: (total += count),
    }));
    return [
      ...buckets,
      { metricName: `${measure.name}_sum`, labels, value: seconds },
      { metricName: `${measure.name}_count`, labels, value: total },
    ];
  });
}
