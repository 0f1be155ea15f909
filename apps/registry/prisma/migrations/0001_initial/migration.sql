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
    "servedName" TEXT NOT NULL,
    "path" TEXT NOT NULL,
    "tags" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "ownTags" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "isDeleted" BOOLEAN NOT NULL DEFAULT false,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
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
    "declaredVersion" TEXT,
    "digest" TEXT NOT NULL,
    "description" TEXT NOT NULL,
    "metadata" JSONB NOT NULL,
    "files" JSONB NOT NULL,
    "provenance" JSONB NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL,
    "publishedAt" TIMESTAMPTZ(3) NOT NULL,
    "isHeld" BOOLEAN NOT NULL DEFAULT true,
    "sourceStatus" TEXT NOT NULL,
    "sourceMessage" TEXT,
    "ownStatus" TEXT,
    "status" TEXT NOT NULL,
    "statusMessage" TEXT,
    "scan" JSONB,
    "outcome" TEXT NOT NULL DEFAULT 'pending',
    "policyReasons" JSONB NOT NULL DEFAULT '[]',
    "policyVersion" TEXT,
    "decisionId" TEXT,
    "review" JSONB,
    "admission" TEXT NOT NULL DEFAULT 'pending',
    "reasons" JSONB NOT NULL DEFAULT '[]',
    "wasServed" BOOLEAN NOT NULL DEFAULT false,
    "round" INTEGER NOT NULL DEFAULT 0,
    "rules" TEXT,
    "traceparent" TEXT,

    CONSTRAINT "versions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "bundle_members" (
    "workspace" TEXT NOT NULL,
    "bundleId" UUID NOT NULL,
    "memberId" UUID NOT NULL,

    CONSTRAINT "bundle_members_pkey" PRIMARY KEY ("bundleId","memberId")
);

CREATE TABLE "aliases" (
    "workspace" TEXT NOT NULL,
    "capabilityId" UUID NOT NULL,
    "name" TEXT NOT NULL,
    "versionId" UUID NOT NULL,

    CONSTRAINT "aliases_pkey" PRIMARY KEY ("capabilityId","name")
);

CREATE TABLE "registries" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "sources" TEXT[],
    "claims" JSONB NOT NULL,
    "isPublic" BOOLEAN NOT NULL,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "registries_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "archive_digests" (
    "workspace" TEXT NOT NULL,
    "versionId" UUID NOT NULL,
    "form" TEXT NOT NULL,
    "digest" TEXT NOT NULL,

    CONSTRAINT "archive_digests_pkey" PRIMARY KEY ("versionId","form")
);

CREATE TABLE "marketplace_commits" (
    "workspace" TEXT NOT NULL,
    "history" TEXT NOT NULL,
    "position" INTEGER NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "plugins" JSONB NOT NULL,
    "catalogDigest" TEXT NOT NULL,
    "removed" TEXT[],
    "written" JSONB NOT NULL,

    CONSTRAINT "marketplace_commits_pkey" PRIMARY KEY ("workspace","history","position")
);

CREATE TABLE "source_fences" (
    "workspace" TEXT NOT NULL,
    "source" TEXT NOT NULL,
    "sequence" BIGINT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "source_fences_pkey" PRIMARY KEY ("workspace","source")
);

CREATE TABLE "feed_head" (
    "id" INTEGER NOT NULL,
    "revision" BIGINT NOT NULL,

    CONSTRAINT "feed_head_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "recalls" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "digests" TEXT[],
    "reason" TEXT NOT NULL,
    "createdBy" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL,
    "liftedAt" TIMESTAMPTZ(3),
    "liftedBy" TEXT,

    CONSTRAINT "recalls_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "installs" (
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "placeId" UUID NOT NULL,
    "machine" TEXT NOT NULL,
    "path" TEXT NOT NULL,
    "scope" TEXT NOT NULL,
    "capabilityId" UUID NOT NULL,
    "versionId" UUID NOT NULL,
    "ref" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "harnesses" TEXT[],
    "state" TEXT NOT NULL DEFAULT 'installed',
    "installedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "endedAt" TIMESTAMPTZ(3),

    CONSTRAINT "installs_pkey" PRIMARY KEY ("sequence")
);

CREATE INDEX "capabilities_workspace_name_idx" ON "capabilities"("workspace", "name");

CREATE INDEX "capabilities_workspace_source_ref_idx" ON "capabilities"("workspace", "source", "ref");

CREATE INDEX "capabilities_workspace_kind_ref_idx" ON "capabilities"("workspace", "kind", "ref");

CREATE INDEX "capabilities_workspace_kind_servedName_idx" ON "capabilities"("workspace", "kind", "servedName");

CREATE INDEX "capabilities_revision_idx" ON "capabilities"("revision");

CREATE UNIQUE INDEX "capabilities_workspace_ref_key" ON "capabilities"("workspace", "ref");

CREATE INDEX "versions_digest_idx" ON "versions"("digest");

CREATE INDEX "versions_rules_workspace_createdAt_idx" ON "versions"("rules", "workspace", "createdAt");

CREATE INDEX "versions_workspace_admission_createdAt_idx" ON "versions"("workspace", "admission", "createdAt");

CREATE UNIQUE INDEX "versions_capabilityId_version_key" ON "versions"("capabilityId", "version");

CREATE UNIQUE INDEX "versions_capabilityId_digest_key" ON "versions"("capabilityId", "digest");

CREATE INDEX "bundle_members_memberId_idx" ON "bundle_members"("memberId");

CREATE INDEX "aliases_versionId_idx" ON "aliases"("versionId");

CREATE INDEX "recalls_workspace_sequence_idx" ON "recalls"("workspace", "sequence");

CREATE INDEX "installs_placeId_idx" ON "installs"("placeId");

CREATE INDEX "installs_versionId_idx" ON "installs"("versionId");

CREATE INDEX "installs_capabilityId_state_idx" ON "installs"("capabilityId", "state");

ALTER TABLE "versions" ADD CONSTRAINT "versions_capabilityId_fkey" FOREIGN KEY ("capabilityId") REFERENCES "capabilities"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "bundle_members" ADD CONSTRAINT "bundle_members_bundleId_fkey" FOREIGN KEY ("bundleId") REFERENCES "versions"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "bundle_members" ADD CONSTRAINT "bundle_members_memberId_fkey" FOREIGN KEY ("memberId") REFERENCES "versions"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "aliases" ADD CONSTRAINT "aliases_versionId_fkey" FOREIGN KEY ("versionId") REFERENCES "versions"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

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
