import type { Service, ServiceName } from '@capstan/runtime';

export type { ServiceName };

// Lazy, so that a process loads only the services that it runs.
const LOADERS: Record<ServiceName, () => Promise<Service>> = {
  policy: async () => (await import('@capstan/policy-service')).policy,
  registry: async () => (await import('@capstan/registry-service')).registry,
  sync: async () => (await import('@capstan/sync-service')).sync,
  scanner: async () => (await import('@capstan/scanner-service')).scanner,
  search: async () => (await import('@capstan/search-service')).search,
  gateway: async () => (await import('@capstan/gateway-service')).gateway,
  audit: async () => (await import('@capstan/audit-service')).audit,
};

export const SERVICE_NAMES = Object.keys(LOADERS) as ServiceName[];
export const WORKER_NAMES: ServiceName[] = ['sync', 'scanner'];

export function loadServices(names: readonly ServiceName[]): Promise<Service[]> {
  return Promise.all([...new Set(names)].map((name) => LOADERS[name]()));
}
