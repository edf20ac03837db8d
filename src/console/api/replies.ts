import type { output } from 'zod/mini';
import type * as shapes from '../../api/rest/shapes.js';

export type Addition = output<typeof shapes.addition>;
export type Audit = output<typeof shapes.audit>;
export type Calls = output<typeof shapes.calls>;
export type Checklist = output<typeof shapes.checklist>;
export type Checklists = output<typeof shapes.checklists>;
export type Decision = output<typeof shapes.decision>;
export type ServerLog = output<typeof shapes.serverLog>;
export type Keys = output<typeof shapes.keys>;
export type Models = output<typeof shapes.models>;
export type NewKey = output<typeof shapes.newKey>;
export type RegistryEntries = output<typeof shapes.registryEntries>;
export type Overview = output<typeof shapes.overview>;
export type PinChanges = output<typeof shapes.pinChanges>;
export type Server = output<typeof shapes.server>;
export type Servers = output<typeof shapes.servers>;
export type SignIn = output<typeof shapes.signIn>;
export type Tool = output<typeof shapes.tool>;
export type ToolResult = output<typeof shapes.toolResult>;
export type Tools = output<typeof shapes.tools>;

export type RegistryEntry = RegistryEntries['servers'][number];
export type Series = Overview['tools'];

interface Spend {
  known_cost_usd: number;
  unpriced_requests: number;
  input_tokens: number;
  output_tokens: number;
  requests: number;
  failures: number;
}

/** What the console reads of `/api/reports/usage`. */
export interface UsageReport {
  router: Record<
    'total_mix_requests' | 'routed_local' | 'routed_cloud' | 'failovers' | 'escalations' | 'failed',
    number
  > & {
    by_layer: Record<string, number>;
  };
  llm: Spend & { saved_usd: number | null; by_backend: Record<string, Spend> };
}
