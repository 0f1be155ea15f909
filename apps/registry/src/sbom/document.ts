import { randomUUID } from 'node:crypto';
import type { InventoryEntry, Match } from '@capstan/advisories';
import { packageVersion } from '@capstan/locations';
import { packageComponent, propertiesOf, type Component } from './components.js';

interface Vulnerability {
  match: Match;
  /** By `bom-ref`. */
  affects: Map<string, object>;
}

function methodOf(vector: string | undefined): string {
  if (vector === undefined) return 'other';
  return `CVSSv${{ 'CVSS:4.0': '4', 'CVSS:3.1': '31', 'CVSS:3.0': '3' }[vector.slice(0, 8)] ?? '2'}`;
}

function toVulnerability({
  match: { id, aliases, summary, isMalware, rating, fixedIn },
  affects,
}: Vulnerability): object {
  const source = { name: 'OSV' };
  return {
    id,
    source,
    references: aliases.map((alias) => ({ id: alias, source })),
    ratings: [{ severity: isMalware ? 'critical' : 'unknown', ...rating, method: methodOf(rating?.vector) }],
    cwes: isMalware ? [506] : undefined,
    description: summary,
    // Several packages would each have versions of their own.
    recommendation: affects.size === 1 && fixedIn.length > 0 ? `It is fixed in ${fixedIn.join(', ')}.` : undefined,
    affects: [...affects.values()],
    properties: propertiesOf({ malware: isMalware ? 'true' : undefined }),
  };
}

const withoutEmptyLists = (name: string, value: unknown): unknown =>
  Array.isArray(value) && value.length === 0 && name !== 'dependsOn' ? undefined : value;

function* listOf<Item>(name: string, items: Iterable<Item>, toJson: (item: Item) => object): Generator<string> {
  let lead = '\n';
  yield `,\n"${name}":[`;
  for (const item of items) {
    yield lead + JSON.stringify(toJson(item), withoutEmptyLists);
    lead = ',\n';
  }
  yield ']';
}

/** A CycloneDX 1.6 document. A component that several others need is listed once. */
export class Sbom {
  private readonly components = new Map<string, Component>();
  private readonly dependencies = new Map<string, Set<string>>();
  private readonly vulnerabilities = new Map<string, Vulnerability>();
  private readonly unknown = new Set<string>();

  constructor(readonly subject: Component) {}

  add(component: Component): string {
    const ref = component['bom-ref'];
    const known = this.components.get(ref);
    if (known) known.scope = known.scope === 'excluded' ? component.scope : known.scope;
    else if (ref !== this.subject['bom-ref']) this.components.set(ref, component);
    return ref;
  }

  link(from: string, to: string[]): void {
    const needed = this.dependencies.get(from) ?? new Set();
    for (const ref of to) if (ref !== from) needed.add(ref);
    this.dependencies.set(from, needed);
  }

  /** Says that not all of a component's parts are known. */
  markIncomplete(ref: string): void {
    this.unknown.add(ref);
  }

  addPackages(owner: string, entries: InventoryEntry[]): void {
    const added = entries.map((entry) => ({ ...entry, ref: this.add(packageComponent(entry.package)) }));
    const refs = new Map(
      added.map(({ package: use, ref }) => [`${use.ecosystem} ${use.name}@${use.version ?? ''}`, ref]),
    );
    const needed = new Set<string>();
    for (const { package: use, matches, ref } of added) {
      const own = use.dependsOn?.flatMap((other) => refs.get(`${use.ecosystem} ${other}`) ?? []);
      // To CycloneDX an empty list means that there are none, which only a lock file can tell.
      if (own) this.link(ref, own);
      for (const other of own ?? []) needed.add(other);
      for (const match of matches) {
        const { affects } = this.vulnerabilities.get(match.id) ?? { affects: new Map<string, object>() };
        const status = match.certainty === 'certain' ? 'affected' : 'unknown';
        const versions =
          use.version === undefined ? { range: `vers:${use.ecosystem.toLowerCase()}/*` } : { version: use.version };
        this.vulnerabilities.set(match.id, {
          match,
          affects: affects.set(ref, { ref, versions: [{ ...versions, status }] }),
        });
      }
    }
    const direct = added.filter(({ package: use, ref }) => !use.isIndirect || !needed.has(ref));
    this.link(
      owner,
      direct.map(({ ref }) => ref),
    );
  }

  /** The JSON in pieces, one for each entry, since that of a workspace can be too long for one string. */
  *text(): Generator<string> {
    const head = {
      $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
      bomFormat: 'CycloneDX',
      specVersion: '1.6',
      serialNumber: `urn:uuid:${randomUUID()}`,
      version: 1,
      metadata: {
        timestamp: new Date().toISOString(),
        tools: { components: [{ type: 'application', name: 'capstan', version: packageVersion() }] },
        component: this.subject,
      },
      compositions: this.unknown.size > 0 ? [{ aggregate: 'incomplete', dependencies: [...this.unknown] }] : undefined,
    };
    yield JSON.stringify(head, withoutEmptyLists).slice(0, -1);
    yield* listOf('components', this.components.values(), (component) => component);
    yield* listOf('dependencies', this.dependencies, ([ref, needed]) => ({ ref, dependsOn: [...needed] }));
    yield* listOf('vulnerabilities', this.vulnerabilities.values(), toVulnerability);
    yield '}\n';
  }
}
