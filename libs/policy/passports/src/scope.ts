/** `action` or `action:resource`. The action may be `*`, and the resource may end in `*`. */
export const SCOPE_ENTRY = /^(?:\*|[\w.-]{1,100})(?::(?=.)[^*\p{Cc}\p{Cs}]{0,500}\*?)?$/u;

// A resource that matches a prefix must not escape it, by `..` or by chaining another command.
const LEAVES_FOLDER = /(?:^|[\\/]|%2f|%5c)(?:\.|%2e){2}(?:[\\/?#\s]|%2f|%5c|$)/i;
const CHAINS_COMMANDS = /[;&|`$<>()\r\n]/;

function partsOf(entry: string): { action: string; resource: string; isPrefix: boolean } {
  const [, action = '', resource = '*'] = /^([^:]*)(?::(.*))?$/s.exec(entry) ?? [];
  return { action, resource: resource.replace(/\*$/, ''), isPrefix: resource.endsWith('*') };
}

/** Whether a scope allows an action on a resource. */
export function covers(scope: readonly string[], action: string, resource: string): boolean {
  const escapes = LEAVES_FOLDER.test(resource) || (action === 'run_command' && CHAINS_COMMANDS.test(resource));
  return scope.map(partsOf).some((entry) => {
    if (entry.action !== '*' && entry.action !== action) return false;
    if (!entry.isPrefix) return entry.resource === resource;
    return entry.resource === '' || (resource.startsWith(entry.resource) && !escapes);
  });
}

/** The first entry that reaches beyond `outer`, if one does. */
export function excessOf(scope: readonly string[], outer: readonly string[]): string | undefined {
  const bounds = outer.map(partsOf);
  return scope.find((entry) => {
    const own = partsOf(entry);
    return !bounds.some(
      ({ action, resource, isPrefix }) =>
        (action === '*' || action === own.action) &&
        (isPrefix ? own.resource.startsWith(resource) : !own.isPrefix && own.resource === resource),
    );
  });
}
