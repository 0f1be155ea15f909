import type { Identity } from '@capstan/api';
import { AccessRules, Refresher, type Visibility } from '@capstan/runtime';
import type { Peers } from './backends/pin.js';

/** Who may see which sources, followed from the registry. */
export class CatalogAccess {
  private readonly rules = new AccessRules();
  private isLoaded = false;
  readonly refresher: Refresher;

  constructor(registry: Peers['registry'], onChange: () => void) {
    this.refresher = new Refresher(async () => {
      const hasChanged = this.rules.replace((await registry.listRegistryAccess({})).registries);
      this.isLoaded = true;
      if (hasChanged) onChange();
    });
  }

  /** Which sources a caller may see. Waits for the registry's first answer, and throws if that fails. */
  async visibilityFor(caller: Identity): Promise<Visibility> {
    if (!this.isLoaded) await this.refresher.refresh();
    return this.rules.visibilityFor(caller);
  }
}
