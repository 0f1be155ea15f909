import type { StoredSet } from './stored-set.js';

const ADMISSION = `@id("admission.scanned")
@reason("The scan found nothing that needs a person.")
permit (principal, action == Action::"admit", resource);

@id("admission.critical-finding")
@reason("The scan has a critical finding.")
forbid (principal, action == Action::"admit", resource)
when { context.scan.critical > 0 };

@id("admission.high-finding")
@reason("The scan has a high finding.")
@decision("approve")
forbid (principal, action == Action::"admit", resource)
when { context.scan.high > 0 };

@id("admission.incomplete-scan")
@reason("The scan did not cover everything.")
@decision("approve")
forbid (principal, action == Action::"admit", resource)
unless { context.scan.complete };
`;

const INSTALL = `@id("install.admitted")
@reason("Anyone may install what is admitted.")
permit (principal, action == Action::"install", resource)
when { resource has admission && resource.admission == "admitted" };

@id("install.submit")
@reason("Those who manage sources may submit a repository.")
permit (principal, action == Action::"install", resource is Source)
when { context has roles && context.roles.containsAny(["publisher", "admin"]) };
`;

/** In force in every workspace until a set of the same name is pushed. */
export const BUILT_IN_SETS: readonly StoredSet[] = [
  { name: 'admission', version: 0, scope: 'workspace', text: ADMISSION },
  { name: 'install', version: 0, scope: 'workspace', text: INSTALL },
];
