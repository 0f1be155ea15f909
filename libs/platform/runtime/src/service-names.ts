export const SERVICES = ['policy', 'registry', 'sync', 'scanner', 'search', 'gateway', 'audit'] as const;
export type ServiceName = (typeof SERVICES)[number];
