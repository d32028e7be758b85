using System.Text;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>The words of one entity, as its row in the index has them.</summary>
internal sealed class EntityWords
{
    private readonly Dictionary<string, int> _weights = [];
    private readonly HashSet<string> _notes = [];

    /// <summary>Each word after its greatest weight, and then the notes of their sources.</summary>
    public string Weights =>
        $" {string.Concat(_weights.Select(word => $"{word.Value}{word.Key} "))}{string.Concat(_notes)}";

    /// <summary>Adds the words of a text. A word that occurs again keeps its greatest weight.</summary>
    /// <param name="text">The text.</param>
    /// <param name="weight">How much it counts.</param>
    /// <param name="source">Null where the index notes no sources.</param>
    public void Add(string text, int weight, string? source)
    {
        foreach (var word in Words.Of(text))
        {
            _weights[word] = Math.Max(weight, _weights.GetValueOrDefault(word));
            if (source is not null)
            {
                _notes.Add(TextSources.Note(source, word));
            }
        }
    }

    /// <summary>What the engine indexes. More than it can take becomes a mark that matches every search, which then reads the weights.</summary>
    public string Indexed(FullText engine)
    {
        var text = string.Join(' ', _weights.Keys);
        return Encoding.UTF8.GetByteCount(text) > engine.MaxBytes ? FullText.TooLong : text;
    }
}
