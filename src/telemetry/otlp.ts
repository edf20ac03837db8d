import { randomUUID } from 'node:crypto';
import { ValueType } from '@opentelemetry/api';
import { hrTime, millisToHrTime, setGlobalErrorHandler } from '@opentelemetry/core';
import { OTLPMetricExporter as JsonMetrics } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter as ProtobufMetrics } from '@opentelemetry/exporter-metrics-otlp-proto';
import { OTLPTraceExporter as JsonTraces } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufTraces } from '@opentelemetry/exporter-trace-otlp-proto';
import { detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import {
  AggregationTemporality,
  DataPointType,
  MeterProvider,
  PeriodicExportingMetricReader,
  type MetricData,
  type MetricProducer,
} from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Environment } from '../config/locations.js';
import type { Stage } from '../gateway/call.js';
import { within } from '../lifetime/deadline.js';
import type { Logger } from '../log/logger.js';
import { IDENTITY } from '../protocol/identity.js';
import { messageOf } from '../text/message-of.js';
import { measuresOf, type Measure, type Readings } from './measures.js';
import { BOUNDS } from './tally.js';
import { traceStage } from './trace-stage.js';

export interface Otlp {
  stage: Stage | undefined;
  /** Sends what is left, for a short while. */
  close(): Promise<unknown>;
}

const LAST_EXPORT = 2000;
const COMPLAIN_EVERY = 600_000;

/** Exports as OpenTelemetry's variables say. Throws if they cannot be followed. */
export function startOtlp(env: Environment, readings: Readings, log: Logger): Otlp {
  const urlOf = (signal: 'traces' | 'metrics') => {
    const base = env.OTEL_EXPORTER_OTLP_ENDPOINT?.replace(/\/$/, '');
    const name = signal.toUpperCase();
    return env[`OTEL_${name}_EXPORTER`] === 'none'
      ? undefined
      : env[`OTEL_EXPORTER_OTLP_${name}_ENDPOINT`] || (base && `${base}/v1/${signal}`);
  };
  const traces = urlOf('traces');
  const metrics = urlOf('metrics');
  const isJson = env.OTEL_EXPORTER_OTLP_PROTOCOL === 'http/json';
  if (env.OTEL_EXPORTER_OTLP_PROTOCOL === 'grpc')
    log.warn('OTLP is sent over HTTP, and not gRPC. The endpoint must take that, as port 4318 does.');
  let complainedAt = -Infinity;
  setGlobalErrorHandler((error) => {
    if (Date.now() - complainedAt < COMPLAIN_EVERY) return;
    complainedAt = Date.now();
    log.warn(`Telemetry could not be sent: ${messageOf(error)}`);
  });

  const resource = resourceFromAttributes({
    'service.name': IDENTITY.name,
    'service.version': IDENTITY.version,
    'service.instance.id': randomUUID(),
  }).merge(detectResources({ detectors: [envDetector] }));
  const providers: { shutdown(): Promise<void> }[] = [];
  let stage: Stage | undefined;
  if (traces) {
    const provider = new BasicTracerProvider({
      resource,
      spanProcessors: [new BatchSpanProcessor(new (isJson ? JsonTraces : ProtobufTraces)({ url: traces }))],
    });
    providers.push(provider);
    stage = traceStage(provider.getTracer(IDENTITY.name, IDENTITY.version));
  }
  if (metrics) {
    const producer: MetricProducer = {
      collect: async () => ({
        errors: [],
        resourceMetrics: {
          resource,
          scopeMetrics: [
            {
              scope: IDENTITY,
              metrics: (await measuresOf(readings)).filter(({ points }) => points.length > 0).map(dataOf),
            },
          ],
        },
      }),
    };
    const exportIntervalMillis = Number(env.OTEL_METRIC_EXPORT_INTERVAL) || 60_000;
    const reader = new PeriodicExportingMetricReader({
      exporter: new (isJson ? JsonMetrics : ProtobufMetrics)({ url: metrics }),
      exportIntervalMillis,
      metricProducers: [producer],
    });
    providers.push(new MeterProvider({ resource, readers: [reader] }));
  }
  return { stage, close: () => within(LAST_EXPORT, Promise.allSettled(providers.map((each) => each.shutdown()))) };
}

function dataOf(measure: Measure): MetricData {
  const times = { startTime: millisToHrTime(performance.timeOrigin), endTime: hrTime() };
  const common = {
    descriptor: {
      name: measure.name,
      description: measure.help,
      unit: measure.type === 'histogram' ? 's' : '',
      valueType: ValueType.DOUBLE,
    },
    aggregationTemporality: AggregationTemporality.CUMULATIVE,
  };
  if (measure.type === 'histogram') {
    const dataPoints = measure.points.map(([attributes, { counts, seconds }]) => ({
      ...times,
      attributes,
      value: {
        buckets: { boundaries: BOUNDS, counts: [...counts] },
        sum: seconds,
        count: counts.reduce((sum, each) => sum + each),
      },
    }));
    return { ...common, dataPointType: DataPointType.HISTOGRAM, dataPoints };
  }
  const dataPoints = measure.points.map(([attributes, value]) => ({ ...times, attributes, value }));
  return measure.type === 'gauge'
    ? { ...common, dataPointType: DataPointType.GAUGE, dataPoints }
    : { ...common, dataPointType: DataPointType.SUM, isMonotonic: true, dataPoints };
}
