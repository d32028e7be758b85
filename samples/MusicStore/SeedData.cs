using MusicStore.Catalog;
using MusicStore.Playlists;
using MusicStore.Pricing;
using MusicStore.Sales;

namespace MusicStore;

/// <summary>A little made-up data, for a database that has none.</summary>
internal static class SeedData
{
    public static async Task AddIfEmptyAsync(IServiceProvider services, CancellationToken ct)
    {
        if (
            await services.GetRequiredService<IRepository<Artist, int>>().CountAsync(ct) > 0
            || await services.GetRequiredService<IRepository<Customer, int>>().CountAsync(ct) > 0
        )
        {
            return;
        }

        var session = services.GetRequiredService<IUnitOfWork>().Session;
        foreach (var entity in Entities())
        {
            await session.SaveAsync(entity, ct);
        }
    }

    private static IEnumerable<object> Entities()
    {
        var file = new MediaType { Id = 1, Name = "Audio file" };
        var genre = new Genre { Id = 1, Name = "Ambient" };
        Artist[] artists = [new() { Id = 1, Name = "Sample Band" }, new() { Id = 2, Name = "Orchestre d'Exemple" }];
        Album[] albums =
        [
            new()
            {
                Id = 1,
                Title = "Tides",
                Artist = artists[0],
            },
            new()
            {
                Id = 2,
                Title = "Weather",
                Artist = artists[0],
            },
            new()
            {
                Id = 3,
                Title = "Études",
                Artist = artists[1],
            },
        ];
        string[] names = ["Low Water", "High Water", "100% Rain", "Clearing", "Étude in Blue", "Last étude"];
        var tracks = names
            .Select(
                (name, i) =>
                    new Track
                    {
                        Id = i + 1,
                        Name = name,
                        Album = albums[i / 2],
                        Genre = genre,
                        MediaType = file,
                        Milliseconds = 180_000 + (i * 7_000),
                        UnitPrice = 0.99m,
                    }
            )
            .ToArray();

        var agent = new Employee
        {
            Id = 1,
            FirstName = "Support",
            LastName = "Desk",
            HireDate = new DateTime(2020, 1, 6),
        };
        var lateShift = new Employee
        {
            Id = 2,
            FirstName = "Late",
            LastName = "Shift",
            Manager = agent,
        };
        var trainee = new Employee
        {
            Id = 3,
            FirstName = "Trainee",
            LastName = "Desk",
            Manager = lateShift,
        };
        var customers = Enumerable
            .Range(1, 3)
            .Select(id => new Customer
            {
                Id = id,
                FirstName = "Customer",
                LastName = $"No. {id}",
                Email = $"customer{id}@example.com",
                Address = new Address { City = "Sample City" },
                SupportRep = agent,
            })
            .ToArray();

        var newYear = new DateTimeOffset(2025, 1, 1, 0, 0, 0, TimeSpan.Zero);
        return
        [
            file,
            genre,
            .. artists,
            .. albums,
            .. tracks,
            agent,
            lateShift,
            trainee,
            .. customers,
            new Playlist { Id = 1, Name = "Quiet hours" },
            new Playlist { Id = 2, Name = "To hear" },
            .. tracks.Take(3).Select(track => new PlaylistEntry { Id = new PlaylistEntryId(1, track.Id) }),
            new ListPrice
            {
                Track = tracks[0],
                Amount = 0.99m,
                ValidFrom = newYear.AddYears(-1),
                ValidTo = newYear,
            },
            new ListPrice
            {
                Track = tracks[0],
                Amount = 1.29m,
                Note = "Remastered",
                ValidFrom = newYear,
            },
            Sale(customers[0], new DateTime(2025, 2, 3), tracks[1]),
            Sale(customers[0], new DateTime(2025, 4, 5), tracks[2], tracks[3]),
            Sale(customers[1], new DateTime(2025, 3, 4), tracks[4]),
        ];
    }

    private static Invoice Sale(Customer customer, DateTime date, params Track[] tracks)
    {
        var invoice = new Invoice
        {
            Customer = customer,
            Date = date,
            BillingAddress = customer.Address,
        };
        foreach (var track in tracks)
        {
            invoice.Add(track, track.UnitPrice, quantity: 1);
        }

        return invoice;
    }
}
