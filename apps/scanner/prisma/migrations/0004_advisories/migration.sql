CREATE TABLE "advisories" (
    "workspace" TEXT NOT NULL,
    "id" TEXT NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "aliases" TEXT[],
    "summary" TEXT NOT NULL,
    "isMalware" BOOLEAN NOT NULL,
    "severity" TEXT,
    "packages" TEXT[],
    "modified" TIMESTAMPTZ(3) NOT NULL,
    "withdrawn" TIMESTAMPTZ(3),
    "mirror" TEXT,
    "digest" TEXT NOT NULL,
    "record" JSONB NOT NULL,

    CONSTRAINT "advisories_pkey" PRIMARY KEY ("workspace","id")
);

CREATE TABLE "advisory_packages" (
    "workspace" TEXT NOT NULL,
    "package" TEXT NOT NULL,
    "advisoryId" TEXT NOT NULL,

    CONSTRAINT "advisory_packages_pkey" PRIMARY KEY ("workspace","package","advisoryId")
);

CREATE TABLE "advisory_mirrors" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "url" TEXT NOT NULL,
    "sealedToken" TEXT,
    "intervalSeconds" INTEGER NOT NULL,
    "revision" INTEGER NOT NULL DEFAULT 0,
    "dueAt" TIMESTAMPTZ(3) NOT NULL,
    "etag" TEXT,
    "lastModified" TEXT,
    "syncedAt" TIMESTAMPTZ(3),
    "error" TEXT,
    "lastImport" JSONB,

    CONSTRAINT "advisory_mirrors_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "inventories" (
    "versionId" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "entries" JSONB NOT NULL,

    CONSTRAINT "inventories_pkey" PRIMARY KEY ("versionId")
);

CREATE TABLE "inventory_packages" (
    "workspace" TEXT NOT NULL,
    "package" TEXT NOT NULL,
    "versionId" UUID NOT NULL,
    "advisoryIds" TEXT[],

    CONSTRAINT "inventory_packages_pkey" PRIMARY KEY ("versionId","package")
);

CREATE INDEX "advisories_workspace_sequence_idx" ON "advisories"("workspace", "sequence");

CREATE INDEX "advisories_aliases_idx" ON "advisories" USING GIN ("aliases");

CREATE INDEX "advisory_packages_workspace_advisoryId_idx" ON "advisory_packages"("workspace", "advisoryId");

CREATE INDEX "inventory_packages_workspace_package_idx" ON "inventory_packages"("workspace", "package");

CREATE INDEX "inventory_packages_advisoryIds_idx" ON "inventory_packages" USING GIN ("advisoryIds");
