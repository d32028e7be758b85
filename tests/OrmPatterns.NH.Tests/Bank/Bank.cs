using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Bank;

/// <summary>An assigned id, a version, and one constraint of each kind.</summary>
public class Account
{
    public virtual int Id { get; set; }

    public virtual int Version { get; set; }

    public virtual string Owner { get; set; }

    public virtual decimal Balance { get; set; }

    public virtual IList<Entry> Entries { get; set; } = [];

    public static Account New(int id, decimal balance = 100) =>
        new()
        {
            Id = id,
            Owner = $"owner {id}",
            Balance = balance,
        };
}

/// <summary>A generated id and no version.</summary>
public class Entry
{
    public virtual int Id { get; set; }

    public virtual Account Account { get; set; }

    public virtual string Note { get; set; }
}

public sealed class AccountMap : ClassMap<Account>
{
    public AccountMap()
    {
        Id(x => x.Id).GeneratedBy.Assigned();
        Version(x => x.Version);
        Map(x => x.Owner).Length(40).Not.Nullable().Unique();
        Map(x => x.Balance).Not.Nullable().Check("Balance >= 0");
        HasMany(x => x.Entries).KeyColumn("AccountId").Inverse().Cascade.SaveUpdate();
    }
}

public sealed class EntryMap : ClassMap<Entry>
{
    public EntryMap()
    {
        Id(x => x.Id);
        References(x => x.Account, "AccountId");
        Map(x => x.Note);
    }
}

public abstract class BankFixture(Engine engine) : DatabaseFixture(engine)
{
    protected List<string> Balances => Db.Rows("select cast(balance as integer) from account order by id");

    protected override void Configure(OrmPatternsBuilder orm) => orm.AddMapsOf<Account>();
}
