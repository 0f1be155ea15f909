CREATE TABLE "blobs" (
    "workspace" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "content" BYTEA NOT NULL,

    CONSTRAINT "blobs_pkey" PRIMARY KEY ("workspace","digest")
);

CREATE TABLE "capabilities" (
    "id" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "namespace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "source" TEXT NOT NULL,
    "declaredNamespace" TEXT NOT NULL,
    "path" TEXT NOT NULL,
    "status" TEXT NOT NULL,
    "currentVersionId" UUID NOT NULL,
    "latestVersionId" UUID,
    "revision" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "capabilities_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "versions" (
    "id" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "capabilityId" UUID NOT NULL,
    "version" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "description" TEXT NOT NULL,
    "metadata" JSONB NOT NULL,
    "files" JSONB NOT NULL,
    "provenance" JSONB NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL,
    "publishedAt" TIMESTAMPTZ(3) NOT NULL,
    "scan" JSONB,
    "admission" TEXT NOT NULL DEFAULT 'pending',
    "reasons" JSONB NOT NULL DEFAULT '[]',
    "decisionId" TEXT,
    "round" INTEGER NOT NULL DEFAULT 0,
    "rules" TEXT,
    "traceparent" TEXT,

    CONSTRAINT "versions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "source_fences" (
    "workspace" TEXT NOT NULL,
    "source" TEXT NOT NULL,
    "sequence" BIGINT NOT NULL,

    CONSTRAINT "source_fences_pkey" PRIMARY KEY ("workspace","source")
);

CREATE TABLE "feed_head" (
    "id" INTEGER NOT NULL,
    "revision" BIGINT NOT NULL,

    CONSTRAINT "feed_head_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "capabilities_workspace_name_idx" ON "capabilities"("workspace", "name");

CREATE INDEX "capabilities_workspace_source_ref_idx" ON "capabilities"("workspace", "source", "ref");

CREATE INDEX "capabilities_revision_idx" ON "capabilities"("revision");

CREATE UNIQUE INDEX "capabilities_workspace_ref_key" ON "capabilities"("workspace", "ref");

CREATE INDEX "versions_rules_workspace_createdAt_idx" ON "versions"("rules", "workspace", "createdAt");

CREATE UNIQUE INDEX "versions_capabilityId_version_key" ON "versions"("capabilityId", "version");

CREATE UNIQUE INDEX "versions_capabilityId_digest_key" ON "versions"("capabilityId", "digest");

ALTER TABLE "versions" ADD CONSTRAINT "versions_capabilityId_fkey" FOREIGN KEY ("capabilityId") REFERENCES "capabilities"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

INSERT INTO "feed_head" ("id", "revision") VALUES (1, 0);

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the content of % is immutable', TG_TABLE_NAME;
END
$$;

CREATE TRIGGER versions_are_immutable
BEFORE UPDATE OF "capabilityId", "version", "digest", "description", "metadata", "files", "provenance" ON "versions"
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER blobs_are_immutable BEFORE UPDATE ON "blobs" FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
