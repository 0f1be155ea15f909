export interface Uid {
  type: string;
  id: string;
}

export interface Party extends Uid {
  attributes?: Record<string, unknown> | undefined;
  parents?: Uid[] | undefined;
}

/** A request in Cedar's own terms. */
export interface CedarRequest {
  principal: Party;
  action: Uid;
  resource: Party;
  context: Record<string, unknown>;
}
