using System.Data;
using OrmPatterns.NH.Tests.Bank;

namespace OrmPatterns.NH.Tests.UnitsOfWork;

[OnEveryDatabase]
public sealed class NestingTests(Engine engine) : BankFixture(engine)
{
    private static readonly UnitOfWorkOptions Independent = new() { Independent = true };

    [Test]
    public async Task A_nested_run_shares_the_session_and_the_fate_of_the_outer()
    {
        await Fails<FormatException>(() =>
            Write(async outer =>
            {
                await Write(async inner =>
                {
                    Assert.That(inner.Session, Is.SameAs(outer.Session));
                    await inner.Of<Entry>().AddAsync(new Entry());
                });
                throw new FormatException();
            })
        );

        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task A_failed_nested_run_keeps_the_outer_from_committing_its_half()
    {
        var failure = await Fails<UnitOfWorkException>(() =>
            Write(_ =>
                Fails<FormatException>(() =>
                    Write(async inner =>
                    {
                        await inner.Of<Entry>().AddAsync(new Entry());
                        throw new FormatException();
                    })
                )
            )
        );

        Assert.That(failure.InnerException, Is.TypeOf<FormatException>());
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task An_independent_run_commits_although_the_outer_has_read_and_then_fails()
    {
        await Fails<FormatException>(() =>
            Write(async outer =>
            {
                await outer.Of<Account>().CountAsync();
                await Write(inner => inner.Of<Account>().AddAsync(Account.New(1)), Independent);
                await outer.Of<Entry>().AddAsync(new Entry());
                throw new FormatException();
            })
        );

        Assert.That(Balances, Is.EqualTo(["100"]));
        Assert.That(Db.Count("entry"), Is.Zero);
    }

    [Test]
    public async Task An_independent_run_does_not_see_the_outer_units_writes() =>
        await Write(async outer =>
        {
            await outer.Of<Entry>().AddAsync(new Entry());
            await Write(
                async inner => Assert.That(await inner.Of<Entry>().CountAsync(), Is.Zero),
                Independent with
                {
                    ReadOnly = true,
                }
            );
        });

    [Test]
    public async Task An_independent_write_inside_a_writing_unit_works_or_says_why_it_cannot()
    {
        var run = Write(async outer =>
        {
            await outer.Of<Entry>().AddAsync(new Entry());
            await Write(inner => inner.Of<Account>().AddAsync(Account.New(1)), Independent);
        });

        if (Db.IsPostgreSql)
        {
            await run;
            Assert.That(Balances, Is.EqualTo(["100"]));
        }
        else
        {
            Assert.That((await Fails<UnitOfWorkException>(() => run)).Message, Does.Contain("AfterCommit"));
            Assert.That(Db.Count("entry"), Is.Zero);
        }
    }

    [Test]
    public async Task A_joined_run_keeps_its_own_promises() =>
        await Write(async _ =>
        {
            await Read(inner => Fails<UnitOfWorkException>(() => inner.Of<Account>().AddAsync(Account.New(1))));
            var failure = await Fails<UnitOfWorkException>(() =>
                Write(_ => Task.CompletedTask, new() { IsolationLevel = IsolationLevel.Serializable })
            );
            Assert.That(failure.Message, Does.Contain("isolation level"));
        });

    [Test]
    public async Task A_run_that_starts_after_its_outer_unit_has_ended_gets_its_own()
    {
        var ended = new TaskCompletionSource();
        var late = await Write(_ =>
            Task.FromResult(
                Task.Run(async () =>
                {
                    await ended.Task;
                    await Save(Account.New(1));
                })
            )
        );

        ended.SetResult();
        await late;
        Assert.That(Balances, Is.EqualTo(["100"]));
    }
}
