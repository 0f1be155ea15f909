// capstan policy push examples/policies/require-signer.cedar --name signers
@id("signers.required")
@reason("No trusted signer has signed this version.")
@decision("approve")
forbid (principal, action == Action::"admit", resource)
unless { resource.signature == "trusted" };

@id("signers.acme")
@reason("Only Acme may publish in the namespace com.acme.")
forbid (principal, action == Action::"admit", resource)
when { resource.namespace == "com.acme" }
unless { resource.signers.contains("acme") };
