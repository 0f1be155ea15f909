export const BEHAVIOUR_ASPECTS = ['hosts', 'commands', 'paths', 'variables'] as const;

/** Hosts contacted, commands run, paths read and variables read. Each list is sorted. */
export type Behaviour = Record<(typeof BEHAVIOUR_ASPECTS)[number], string[]>;

export const behaviourFrom = (listOf: (aspect: keyof Behaviour) => string[]): Behaviour => ({
  hosts: listOf('hosts'),
  commands: listOf('commands'),
  paths: listOf('paths'),
  variables: listOf('variables'),
});

export const NO_BEHAVIOUR = behaviourFrom(() => []);

export const isEmptyBehaviour = (behaviour: Behaviour): boolean =>
  BEHAVIOUR_ASPECTS.every((aspect) => behaviour[aspect].length === 0);

/** The hosts, commands, paths and variables that are in `now` but not in `before`. */
export function gainedBehaviour(before: Behaviour, now: Behaviour): Behaviour {
  return behaviourFrom((aspect) => {
    const known = new Set(before[aspect]);
    return now[aspect].filter((item) => !known.has(item));
  });
}

const VERBS: Record<keyof Behaviour, string> = {
  hosts: 'contacts',
  commands: 'runs',
  paths: 'reads',
  variables: 'reads the variables',
};

export function describeBehaviour(behaviour: Behaviour, limit = 8): string[] {
  return BEHAVIOUR_ASPECTS.filter((aspect) => behaviour[aspect].length > 0).map((aspect) => {
    const items = behaviour[aspect];
    return `${VERBS[aspect]} ${items.slice(0, limit).join(', ')}${items.length > limit ? ` and ${items.length - limit} more` : ''}`;
  });
}
