using FluentNHibernate.Mapping;

namespace OrmPatterns.NH.Tests.Linq;

public enum Standing
{
    Novice = 1,
    Known = 2,
    Famous = 5,
}

public sealed record Pair<TFirst, TSecond>(TFirst First, TSecond Second);

public sealed record Profile(string? Motto, int? Prizes, List<int?> Years, Profile? Earlier);

public class Author
{
    public virtual int Id { get; set; }

    public virtual string? Name { get; set; }

    public virtual int? Age { get; set; }

    public virtual Standing Standing { get; set; }

    public virtual bool IsActive { get; set; }

    public virtual int Touched { get; set; }

    public virtual Author? Mentor { get; set; }

    public virtual Profile? Profile { get; set; }

    public virtual IList<Book> Books { get; set; } = [];

    public virtual ISet<string> Tags { get; set; } = new SortedSet<string>(StringComparer.Ordinal);

    public override string ToString() => $"Author {Id}";
}

public sealed record ShelfKey
{
    public int Room { get; set; }

    public string Place { get; set; } = "";
}

public class Shelf
{
    public virtual ShelfKey Id { get; set; } = new();

    public virtual int? Width { get; set; }

    public virtual IList<Book> Books { get; set; } = [];

    public override string ToString() => $"Shelf {Id.Room}{Id.Place}";
}

public class Book
{
    public virtual int Id { get; set; }

    public virtual string? Title { get; set; }

    public virtual decimal Price { get; set; }

    public virtual int? Rating { get; set; }

    public virtual DateTime Published { get; set; }

    public virtual bool IsWithdrawn { get; set; }

    public virtual int Touched { get; set; }

    public virtual Author? Author { get; set; }

    public virtual Shelf? Shelf { get; set; }

    public override string ToString() => $"Book {Id}";
}

public class Novel : Book
{
    public virtual int? Size { get; set; }
}

public class Manual : Book
{
    public virtual int? Size { get; set; }
}

/// <summary>The same entities in memory and in the database: with nulls, empty collections, ties, and books that a filter hides.</summary>
public sealed class Library
{
    private static readonly string?[] Words = ["ab", "b", null, "abc", "ab", "ca", ""];
    private static readonly int?[] Numbers = [2, null, 0, 5, 2, -3, 1, null];

    /// <param name="asFiltered">Whether to leave out the books that the filter hides.</param>
    public Library(bool asFiltered)
    {
        Authors = [.. Enumerable.Range(1, 6).Select(NewAuthor)];
        Authors[2].Mentor = Authors[0];
        Authors[3].Mentor = Authors[0];
        Authors[4].Mentor = Authors[3];
        Shelves = [NewShelf(1, "a", 2), NewShelf(1, "b", null), NewShelf(2, "a", 2), NewShelf(3, "c", 5)];
        Books = [.. Enumerable.Range(1, 11).Select(NewBook).Where(book => !(asFiltered && book.IsWithdrawn))];
        foreach (var book in Books)
        {
            book.Author?.Books.Add(book);
            book.Shelf?.Books.Add(book);
        }
    }

    public List<Author> Authors { get; }

    public List<Shelf> Shelves { get; }

    public List<Book> Books { get; }

    public IEnumerable<object> All => [.. Authors, .. Shelves, .. Books];

    public static void Configure(OrmPatternsBuilder orm) =>
        orm.AddMapsOf<Library>()
            .AddFilter<Book, bool>("Stocked", _ => false, (book, withdrawn) => book.IsWithdrawn == withdrawn);

    private static Author NewAuthor(int id)
    {
        var author = new Author
        {
            Id = id,
            Name = Words[id % Words.Length],
            Age = Numbers[id % Numbers.Length],
            Standing = Enum.GetValues<Standing>()[id % 3],
            IsActive = id % 2 == 0,
            Profile = NewProfile(id + 1),
        };
        author.Tags.UnionWith(Words.Skip(id).Take(id % 3).OfType<string>());
        return author;
    }

    private static Profile? NewProfile(int number) =>
        number % 4 == 0
            ? null
            : new(
                Words[number * 3 % Words.Length],
                Numbers[number * 5 % Numbers.Length],
                [.. Numbers.Skip(number).Take(number % 3 * 2)],
                NewProfile(number + 1)
            );

    private static Shelf NewShelf(int room, string place, int? width) =>
        new()
        {
            Id = new ShelfKey { Room = room, Place = place },
            Width = width,
        };

    private Book NewBook(int id)
    {
        var size = Numbers[id * 3 % Numbers.Length];
        var book = (id % 3) switch
        {
            0 => new Novel { Size = size },
            1 => new Manual { Size = size },
            _ => new Book(),
        };
        book.Id = id;
        book.Title = Words[id * 2 % Words.Length];
        book.Price = (id % 4 * 1.1m) + 0.2m;
        book.Rating = Numbers[(id + 2) % Numbers.Length];
        book.Published = new DateTime(2020, (id % 5) + 1, id, id, 0, 0);
        book.IsWithdrawn = id is 4 or 9;
        book.Author = id % 5 == 0 ? null : Authors[id * id % 5 + (id % 2)];
        book.Shelf = id % 4 == 3 ? null : Shelves[id % 3];
        return book;
    }

    public sealed class AuthorMap : ClassMap<Author>
    {
        public AuthorMap()
        {
            Table("Author");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Name);
            Map(x => x.Age);
            Map(x => x.Standing);
            Map(x => x.IsActive);
            Map(x => x.Touched);
            References(x => x.Mentor, "MentorId");
            this.Json(x => x.Profile);
            HasMany(x => x.Books).KeyColumn("AuthorId").Inverse();
            HasMany(x => x.Tags).Table("AuthorTag").KeyColumn("AuthorId").Element("Tag", tag => tag.Not.Nullable());
        }
    }

    public sealed class ShelfMap : ClassMap<Shelf>
    {
        public ShelfMap()
        {
            Table("Shelf");
            CompositeId(x => x.Id).KeyProperty(key => key.Room).KeyProperty(key => key.Place);
            Map(x => x.Width);
            HasMany(x => x.Books).KeyColumns.Add("ShelfRoom", "ShelfPlace").Inverse();
        }
    }

    public sealed class BookMap : ClassMap<Book>
    {
        public BookMap()
        {
            Table("Book");
            Id(x => x.Id).GeneratedBy.Assigned();
            Map(x => x.Title);
            Map(x => x.Price);
            Map(x => x.Rating);
            Map(x => x.Published);
            Map(x => x.IsWithdrawn);
            Map(x => x.Touched);
            References(x => x.Author, "AuthorId");
            References(x => x.Shelf).Columns("ShelfRoom", "ShelfPlace");
        }
    }

    public sealed class NovelMap : SubclassMap<Novel>
    {
        public NovelMap()
        {
            Table("Novel");
            KeyColumn("BookId");
            Map(x => x.Size);
        }
    }

    public sealed class ManualMap : SubclassMap<Manual>
    {
        public ManualMap()
        {
            Table("Manual");
            KeyColumn("BookId");
            Map(x => x.Size);
        }
    }
}
