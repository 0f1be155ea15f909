ALTER TABLE "capabilities" ADD COLUMN "derivedFrom" TEXT[] DEFAULT ARRAY[]::TEXT[];

CREATE TABLE "nested_versions" (
    "workspace" TEXT NOT NULL,
    "outerId" UUID NOT NULL,
    "innerId" UUID NOT NULL,

    CONSTRAINT "nested_versions_pkey" PRIMARY KEY ("outerId","innerId")
);
CREATE INDEX "nested_versions_innerId_idx" ON "nested_versions"("innerId");

CREATE TABLE "backend_links" (
    "workspace" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "versionId" UUID NOT NULL,
    "isCopy" BOOLEAN NOT NULL,

    CONSTRAINT "backend_links_pkey" PRIMARY KEY ("workspace","ref","versionId")
);
CREATE INDEX "backend_links_versionId_idx" ON "backend_links"("versionId");

-- The digests of a version's files that are not empty, as a JSON array. The index finds the versions that hold some files.
CREATE FUNCTION file_digests(files jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN jsonb_path_query_array(files, '$[*] ? (@.size > 0).digest');
CREATE INDEX "versions_file_digests_idx" ON "versions" USING gin (file_digests(files) jsonb_path_ops);

UPDATE capabilities c SET "derivedFrom" = others.sources
FROM (
  SELECT bv."capabilityId", array_agg(DISTINCT mc.source) AS sources
  FROM bundle_members m
  JOIN versions bv ON bv.id = m."bundleId" JOIN capabilities bc ON bc.id = bv."capabilityId"
  JOIN versions mv ON mv.id = m."memberId" JOIN capabilities mc ON mc.id = mv."capabilityId"
  WHERE mc.source <> bc.source AND (bv.status <> 'deleted' OR bc."isDeleted")
  GROUP BY bv."capabilityId"
) AS others
WHERE c.id = others."capabilityId";

-- Versions of one source that hold all the files of another. Of several copies, one that lies in the holder's folder is meant.
WITH held AS (
  SELECT i.workspace, o.id AS "outerId", i.id AS "innerId", i.digest,
         o.provenance ->> 'path' = '' OR starts_with(i.provenance ->> 'path', (o.provenance ->> 'path') || '/') AS "isBelow"
  FROM versions i JOIN capabilities ic ON ic.id = i."capabilityId",
  LATERAL (SELECT * FROM versions WHERE file_digests(files) @> file_digests(i.files) OFFSET 0) AS o
  JOIN capabilities oc ON oc.id = o."capabilityId"
  WHERE ic.kind <> 'bundle' AND oc.kind <> 'bundle' AND file_digests(i.files) <> '[]'
    AND oc.workspace = ic.workspace AND oc.source = ic.source AND oc.id <> ic.id
    AND jsonb_array_length(o.files) > jsonb_array_length(i.files)
)
INSERT INTO nested_versions (workspace, "outerId", "innerId")
SELECT workspace, "outerId", "innerId"
FROM (SELECT *, bool_or("isBelow") OVER (PARTITION BY "outerId", digest) AS "isAnyBelow" FROM held) AS ranked
WHERE "isBelow" OR NOT "isAnyBelow";

-- What holds content that is not admitted becomes due for a decision, which derives its admission again.
UPDATE versions SET rules = '', round = round + 1
WHERE rules IS NOT NULL AND admission <> 'recalled' AND id IN (
  SELECT n."outerId" FROM nested_versions n JOIN versions i ON i.id = n."innerId" WHERE i.admission <> 'admitted'
  UNION
  SELECT o.id FROM versions i,
  LATERAL (SELECT id, workspace FROM versions WHERE file_digests(files) @> file_digests(i.files) OFFSET 0) AS o
  WHERE i.admission = 'recalled' AND file_digests(i.files) <> '[]' AND o.workspace = i.workspace
);
