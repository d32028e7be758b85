using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.Verification;

/// <summary>A fixture as a user writes it. NUnit lists a case for each entity and check.</summary>
public sealed class BankMappings : MappingFixture
{
    protected override MappingVerifier CreateVerifier() =>
        MappingVerifier
            .For(orm => orm.UseSqlite("Data Source=:memory:").AddMapping<AccountMap>().AddMapping<EntryMap>())
            .CreateSchema()
            .WithValues<Account>(x => x.Owner, n => $"owner{n}@example.org");
}
