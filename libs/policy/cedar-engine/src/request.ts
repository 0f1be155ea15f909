export interface Uid {
  type: string;
  id: string;
}

/** Stands in a request for a value that Capstan could not learn. A policy can neither read it nor take it for absent. */
export class Unknown {
  constructor(readonly unknown: string) {}
}

/** The principal or the resource of a request. */
export interface Party extends Uid {
  attributes?: Record<string, unknown> | undefined;
  parents?: Uid[] | undefined;
  /** Set where `parents` may be incomplete: which entities could be missing from it, and why. */
  unknownParents?: { couldInclude: (parent: Uid) => boolean; cause: string } | undefined;
}

/** A request in Cedar's own terms. */
export interface CedarRequest {
  principal: Party;
  action: Uid;
  resource: Party;
  context: Record<string, unknown>;
}
